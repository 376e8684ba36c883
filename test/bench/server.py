"""Restarts the server of with-server, and describes the machine under it."""
import os
import platform
import re
import subprocess
from pathlib import Path

from database import Database


class Server:
    """Moves the server to a data folder of another name, which outlasts a run under EWAH_KEEP."""

    def __init__(self, folder_name: str) -> None:
        self.sandbox = Path(os.environ["EWAH_SANDBOX"])
        self.data = self.sandbox / folder_name

    def __enter__(self) -> "Server":
        fresh = self.sandbox / "data"
        self._control(fresh, "stop")
        if self.data.exists():
            (fresh / "postgresql.conf").replace(self.data / "postgresql.conf")
        else:
            fresh.rename(self.data)
        self._control(self.data, "start")
        return self

    def __exit__(self, *_: object) -> None:
        self._control(self.data, "stop")

    def restart(self, **settings: str) -> None:
        """Restart with the configured settings, but for those given."""
        self._control(self.data, "stop")
        self._control(self.data, "start",
                      *(f"--options=-c {name}={value}" for name, value in settings.items()))

    def _control(self, data: Path, *arguments: str) -> None:
        owner = data.stat()
        log = self.sandbox / "server.log"
        subprocess.run(["pg_ctl", "-s", "-t", "600", "-D", data, "-l", log, *arguments],
                       user=owner.st_uid, group=owner.st_gid, cwd=self.sandbox,
                       stdin=subprocess.DEVNULL, check=True)

    def describe(self) -> str:
        cpu = Path("/proc/cpuinfo").read_text()
        model = re.search(r"^model name\s*: (.*)", cpu, re.MULTILINE)
        flags = {"avx2": "AVX2", "avx512f": "AVX-512", "asimd": "NEON"}
        vectors = ", ".join(name for flag, name in flags.items() if flag in cpu.split())
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
        version = Database("postgres").sql("SHOW server_version;")[0].split()[0]
        return (f"{model[1] if model else platform.machine()} ({vectors or 'no vector unit'}), "
                f"{len(os.sched_getaffinity(0))} cores, {memory:.0f} GB of memory, "
                f"{platform.freedesktop_os_release()['PRETTY_NAME']}, PostgreSQL {version}.")
