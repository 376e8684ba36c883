"""A backend's private memory, as the system counts it."""
import re
import subprocess
import time
from pathlib import Path

from database import PSQL, BenchError, Database


def peak_megabytes(db: Database, setup: str, statements: list[str]) -> float:
    """Run statements in a new backend, and sample that backend's anonymous resident memory."""
    commands = [f"--command={text}" for text in (setup, "SELECT pg_backend_pid()", *statements)]
    with subprocess.Popen([*PSQL, *commands], stdout=subprocess.PIPE, text=True,
                          env=db.environment) as client:
        assert client.stdout is not None
        status = Path(f"/proc/{client.stdout.readline().strip()}/status")
        peak = 0
        while client.poll() is None:
            try:
                peak = max([peak, *map(int, re.findall(r"RssAnon:\s*(\d+)", status.read_text()))])
            except (FileNotFoundError, ProcessLookupError):
                break
            time.sleep(0.0005)
    if client.returncode:
        raise BenchError(f"a statement failed in {db.name}")
    return peak / 1024
