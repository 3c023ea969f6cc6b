"""The release, which saved files name."""

VERSION = "0.1.0"
