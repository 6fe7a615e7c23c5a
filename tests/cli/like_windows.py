"""A Python with what Windows lacks taken away, and what it forbids refused.

`python -X warn_default_encoding like_windows.py SCRIPT` runs a script so.
"""

import contextlib
import errno
import fcntl
import io
import os
import runpy
import signal
import sys
import warnings

_MODULES = "fcntl pwd grp resource termios tty pty syslog readline"
_OF_OS = """geteuid getuid getgid getegid fork forkpty register_at_fork fchmod chown fchown killpg
    setsid mkfifo statvfs sched_getaffinity getloadavg pread O_NONBLOCK O_DIRECTORY"""
_OF_SIGNAL = "SIGHUP SIGPIPE SIGKILL SIGQUIT SIGALRM SIGUSR1 SIGCHLD alarm pthread_sigmask"


def _open_files():
    for number in os.listdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            yield os.readlink(f"/proc/self/fd/{number}")


def _keep_open_files(event, arguments):
    if event in ("os.rename", "os.remove"):
        *paths, folder = arguments[:3] if event == "os.rename" else arguments
        start = "." if folder in (None, -1) else f"/proc/self/fd/{folder}"
        for path in paths:
            if os.path.realpath(os.path.join(start, os.fsdecode(path))) in _open_files():
                raise PermissionError(errno.EACCES, "used by another process", path)


def _sync_only_what_is_written(descriptor, sync=os.fsync):
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "Bad file descriptor")
    sync(descriptor)


if __name__ == "__main__":
    sys.modules.update(dict.fromkeys(_MODULES.split()))
    for module, names in ((os, _OF_OS), (signal, _OF_SIGNAL)):
        for name in names.split():
            delattr(module, name)
    os.fsync = _sync_only_what_is_written
    sys.addaudithook(_keep_open_files)
    warnings.filterwarnings("ignore", category=EncodingWarning)
    warnings.filterwarnings("error", category=EncodingWarning, module="geoiddb")
    sys.stdout = io.TextIOWrapper(sys.stdout.buffer, "cp1252", newline="\r\n")
    sys.stderr = io.TextIOWrapper(sys.stderr.buffer, "cp1252", "backslashreplace", "\r\n")
    sys.stdin = io.TextIOWrapper(sys.stdin.buffer, "cp1252")
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
