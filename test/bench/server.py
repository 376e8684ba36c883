"""The server under the benchmarks, and the machine under it."""
import os
import platform
import re
import subprocess
from pathlib import Path

from database import BenchError, Database


class Server:
    """The server that psql connects to. It is not ours to restart."""

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    @property
    def data(self) -> Path:
        return Path(Database("postgres").sql("SHOW data_directory;")[0])

    def restart(self, **settings: str) -> None:
        raise BenchError("this part restarts the server, so it needs a throwaway one")

    def reset(self) -> None:
        """Undo whatever settings a part that failed has left."""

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


class OwnServer(Server):
    """Moves the server to a data folder of another name, which outlasts a run under EWAH_KEEP."""

    def __init__(self, folder_name: str) -> None:
        self.sandbox = Path(os.environ["EWAH_SANDBOX"])
        self.folder = self.sandbox / folder_name

    def __enter__(self) -> "Server":
        fresh = self.sandbox / "data"
        self._control(fresh, "stop")
        if self.folder.exists():
            (fresh / "postgresql.conf").replace(self.folder / "postgresql.conf")
        else:
            fresh.rename(self.folder)
        self._control(self.folder, "start")
        return self

    def __exit__(self, *_: object) -> None:
        self._control(self.folder, "stop")

    def restart(self, **settings: str) -> None:
        """Restart with the configured settings, but for those given."""
        self._control(self.folder, "stop")
        self._control(self.folder, "start",
                      *(f"--options=-c {name}={value}" for name, value in settings.items()))

    def reset(self) -> None:
        self.restart()

    def _control(self, data: Path, *arguments: str) -> None:
        owner = data.stat()
        log = self.sandbox / "server.log"
        subprocess.run(["pg_ctl", "-s", "-t", "600", "-D", data, "-l", log, *arguments],
                       user=owner.st_uid, group=owner.st_gid, cwd=self.sandbox,
                       stdin=subprocess.DEVNULL, check=True)
