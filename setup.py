"""Puts the parser's tables into the wheel, so that even the first run after an install starts quickly."""

import os
import runpy

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithTables(build_py):
    def run(self) -> None:
        super().run()
        tables = runpy.run_path(os.path.join("vdm", "syntax", "tables.py"))
        tables["save"](tables["build"](), os.path.join(self.build_lib, "loosely", "vdm", "syntax"))


setup(cmdclass={"build_py": BuildWithTables})
