"""call_api.py METHOD PATH TOKEN: sends its input to the service, and prints the answer."""

import http.client
import sys


def main() -> None:
    connection = http.client.HTTPConnection("127.0.0.1", 8080)
    method, path, token = sys.argv[1:]
    connection.request(method, path, sys.stdin.buffer.read(), {"Authorization": f"Bearer {token}"})
    sys.stdout.buffer.write(connection.getresponse().read())


if __name__ == "__main__":
    main()
