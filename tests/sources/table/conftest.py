import pytest

from pyalarm.sources import ReadOptions, open_record
from pyalarm.sources.table import stream


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Open some text as an export. Its pieces are small, so that a short file has several."""
    monkeypatch.setattr(stream, "PIECE", 30_000)

    def opened(content, **options):
        path = tmp_path / "bed 3.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_record(path, ReadOptions(**options))

    return opened


@pytest.fixture
def read(opened):
    def read(content, **options):
        recording = opened(content, **options)
        frames = recording.frames()
        assert len(frames) == recording.length
        return frames

    return read
