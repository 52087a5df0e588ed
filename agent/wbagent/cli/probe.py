"""A health check for containers, which have no curl. It imports next to nothing, since it runs often.

usage: python -m wbagent.cli.probe [HOST:]PORT [/healthy | /ready | /connected | /joined | /ready?joined]
"""

import socket
import sys

_TIMEOUT_S = 3
_ROUTES = ("/healthy", "/ready", "/connected", "/joined", "/ready?joined")


def main(arguments: list[str]) -> int:
    """0 if the page says yes, and otherwise 1, as Docker wants."""
    host, _, port = arguments[0].rpartition(":") if arguments else ("", "", "")
    path = arguments[1] if len(arguments) > 1 else "/healthy"
    if not (port.isdecimal() and 0 < int(port) < 65536) or path not in _ROUTES or arguments[2:]:
        print(f"usage: python -m wbagent.cli.probe [HOST:]PORT [{' | '.join(_ROUTES)}]", file=sys.stderr)
        return 1
    try:
        with socket.create_connection((host.strip("[]") or "127.0.0.1", int(port)), _TIMEOUT_S) as sock:
            sock.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
            with sock.makefile("rb") as stream:
                head, _, body = stream.read(4096).partition(b"\r\n\r\n")
    except (OSError, UnicodeError) as error:
        print(f"no agent answers at {arguments[0]}: {error}", file=sys.stderr)
        return 1
    print(body.decode(errors="replace").strip())
    return 0 if head.split()[1:2] == [b"200"] else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
