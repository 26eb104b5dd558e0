"""Links a program in this folder with a variant's objects."""

import os
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def link(build, variant, program, source="other_program.c"):
    parts = (f"$(LINKER) -I. tests/e2e/{source} $(call engine_objects,release,{variant})"
             " $(ENGINE_LIBS)")
    command = subprocess.check_output(
        ["make", "-s", f"BUILD={build}", "--eval", f"show-link: ; $(info {parts})", "show-link"],
        cwd=ROOT, env={**os.environ, "MAKEFLAGS": ""}, text=True)
    subprocess.check_call([*shlex.split(command), "-o", program], cwd=ROOT)
    return program
