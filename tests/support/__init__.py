"""What several test modules, and the benchmarks, share: references written from the papers, and made-up data."""
