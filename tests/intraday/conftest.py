import pytest

from zastats.intraday import read_trades


@pytest.fixture
def read(tmp_path):
    def read(content, name="trades.csv", reader=read_trades, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(tmp_path / name, **options)

    return read
