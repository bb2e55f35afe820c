"""Check that the README's commands work from a built wheel, and from an install by git URL.

Each goes into a fresh environment and runs in an empty folder. The wheel is built from the
work tree, and the git URL installs the last commit. Needs git, and pip's access to packages.
The README's command for the tests needs a clone, and is left to .ci/run.

    python benchmarks/packaging_check.py
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

REPOSITORY = Path(__file__).resolve().parents[1]
README = (REPOSITORY / "README.md").read_text(encoding="utf-8")
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
# Nothing may come from the checkout.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
LINK = re.compile(r'(?:src=|href=|from |import[ (])"([^"]+\.(?:js|css))"')


def check_commands(spc: Path, folder: Path) -> None:
    blocks = "".join(re.findall(r"```sh\n(.*?)```", README, re.DOTALL))
    commands = re.findall(r"^spc (?!serve)(.*)", blocks, re.MULTILINE)
    if not commands:
        sys.exit("The README has no commands.")
    for command in commands:
        for run in ("first", "second"):
            start, words = time.perf_counter(), shlex.split(command, comments=True)
            output = subprocess.check_output([spc, *words, "--json"], cwd=folder, env=ENVIRONMENT)
            facts, seconds = json.loads(output), time.perf_counter() - start
            named = [word for word in words if word.endswith(".png")] + [facts.get("output")]
            if not all((folder / name).is_file() for name in named if name):
                sys.exit(f"spc {command} left a file out: {facts}")
            if words[0] == "simulate" and facts["psnr"] < 20:
                sys.exit(f"spc {command} made no usable picture: {facts}")
            print(f"  spc {command}: {run} run in {seconds:.1f} s", flush=True)


def check_page(spc: Path, folder: Path) -> None:
    """Follow the page's links and its modules' imports, which must reach every static file."""
    opener = build_opener(ProxyHandler({}))
    with subprocess.Popen(
        [spc, "serve"], cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            addresses = [server.stdout.readline().strip()]
            for address in addresses:
                with opener.open(address, timeout=30) as reply:
                    text, kind = reply.read().decode(), reply.headers.get_content_type()
                if address.endswith(".js") and "javascript" not in kind:
                    sys.exit(f"A browser would refuse {address}, which came as {kind}.")
                addresses += {urljoin(address, link) for link in LINK.findall(text)} - {*addresses}
        finally:
            server.terminate()
    fetched = {"index.html", *(address.rpartition("/")[2] for address in addresses[1:])}
    if missing := set(os.listdir(REPOSITORY / "camera/web/static")) - fetched:
        sys.exit(f"The page did not load {', '.join(sorted(missing))}.")
    print(f"  spc serve: the page and its {len(fetched) - 1} static files", flush=True)


def check(label: str, requirement: str) -> None:
    print(f"From a {label}:", flush=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        environment, empty = Path(scratch, "environment"), Path(scratch, "empty")
        venv.create(environment, with_pip=True)
        empty.mkdir()
        programs = environment / ("Scripts" if os.name == "nt" else "bin")
        install = [programs / "python", *PIP, "install", requirement]
        subprocess.run(install, check=True, cwd=empty, env=ENVIRONMENT)
        check_commands(programs / "spc", empty)
        check_page(programs / "spc", empty)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        build = [sys.executable, *PIP, "wheel", "--no-deps", "--wheel-dir", folder, str(REPOSITORY)]
        subprocess.run(build, check=True)
        check("wheel", str(next(Path(folder).glob("*.whl"))))
    check("git URL", f"git+{REPOSITORY.as_uri()}")


if __name__ == "__main__":
    main()
