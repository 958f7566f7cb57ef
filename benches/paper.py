"""Rewrite the tables in benches/paper-tables.md from `simcompass reproduce`.

python benches/paper.py        # all five
python benches/paper.py 3 4    # those that a change to the search moves
"""

import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parent / "paper-tables.md"
SECTION = re.compile(r"^### Table (\d):.*?(?=\n\n#|\n\Z)", re.MULTILINE | re.DOTALL)


def main():
    command = [sys.executable, "-m", "simcompass", "reproduce", *sys.argv[1:]]
    printed = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    print(printed, end="")
    fresh = {section[1]: section[0] for section in SECTION.finditer(printed)}
    page = SECTION.sub(lambda old: fresh.get(old[1], old[0]), PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8")
    return int("DOES NOT HOLD" in printed)


if __name__ == "__main__":
    sys.exit(main())
