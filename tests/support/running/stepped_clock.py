"""Step the wall clock of one process, and not the machine's."""

import shutil
import struct
import subprocess

_SHIM = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    static int (*real)(clockid_t, struct timespec *);
    static volatile long long *offset;
    if (!offset) {
        real = dlsym(RTLD_NEXT, "clock_gettime");
        offset = mmap(0, sizeof *offset, PROT_READ, MAP_SHARED, open(getenv("CLOCK_OFFSET_FILE"), O_RDONLY), 0);
    }
    int status = real(clock, time);
    if (clock == CLOCK_REALTIME) time->tv_sec += *offset;
    return status;
}
"""


class SteppedClock:
    """Give `environment` to the process. It is empty where there is no C compiler."""

    def __init__(self, folder):
        self._file = folder / "clock-offset"
        self._file.write_bytes(bytes(8))
        self.environment = {}
        if compiler := shutil.which("cc"):
            library = folder / "stepped-clock.so"
            subprocess.run(
                [compiler, "-shared", "-fPIC", "-o", library, "-xc", "-", "-ldl"], input=_SHIM.encode(), check=True
            )
            self.environment = {"LD_PRELOAD": str(library), "CLOCK_OFFSET_FILE": str(self._file)}

    def set_offset(self, seconds):
        with self._file.open("r+b") as file:
            file.write(struct.pack("q", seconds))
