"""Check an installed `kstep` command from an empty folder: ``python -m tests.check_install PATH_OF_KSTEP``."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import CHROMIUM_FLAGS, Visitor, serve
from tests.notebook import runner
from tests.notebook.test_tutorial import NOTEBOOK

PACKAGE_CHECK = """if True:
    import importlib.metadata, kstep_core
    assert "kstep_core/py.typed" in map(str, importlib.metadata.files("kstep"))
    assert kstep_core.__version__ == importlib.metadata.version("kstep")"""

if __name__ == "__main__":
    python = [Path(sys.argv[1]).absolute().with_name("python"), "-I"]
    subprocess.run([*python, "-c", PACKAGE_CHECK], check=True)
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([*python, runner.__file__, shutil.copy(NOTEBOOK, folder)], cwd=folder, check=True)
        command = [sys.argv[1], "solve", "coquimbo-mile", "--json", "--output", "report.html"]
        result = json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        with serve(Path(folder), command=sys.argv[1:]) as (url, _):
            visitor = Visitor(browser, url).open("method")  # A deep link as the server's first visit.
            expect(visitor.main).to_contain_text("Why the answer is proven")
            visitor.go("Explore")
            visitor.shows(result)
            expect(visitor.map().locator("path.kstep-line")).to_have_count(1)
            assert visitor.errors + visitor.blocked == []
    print("The installed package runs the notebook, solves, exports and serves the dashboard.")
