"""Writes a file's bytes anew, syncs them and reads them back: the measure for a checkpoint."""
import json
import os
import sys
import time
from pathlib import Path

PIECE = 1 << 20


def main() -> None:
    source = Path(sys.argv[1])
    copy = source.with_suffix(".plain")
    content = memoryview(source.read_bytes())
    piece = bytearray(PIECE)
    began = time.perf_counter()
    with copy.open("wb", buffering=0) as file:
        for start in range(0, len(content), PIECE):
            file.write(content[start:start + PIECE])
        os.fsync(file.fileno())
    with copy.open("rb", buffering=0) as reader:
        while reader.readinto(piece):
            pass
    seconds = time.perf_counter() - began
    copy.unlink()
    print(json.dumps({"events_per_second": 1, "run_seconds": seconds}))


if __name__ == "__main__":
    main()
