"""What the libraries do for us at each start."""

import os
import sys

from tests.support.programs import run


def test_scanning_the_protocols_leaves_no_file(tmp_path):
    script = "from compositor.wire.protocols import WlDrm; print(WlDrm.name, WlDrm.version)"
    done = run(sys.executable, "-c", script, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert done.stdout == "wl_drm 2\n"
    assert list(tmp_path.iterdir()) == []


def test_the_protocols_are_scanned_where_there_is_no_temporary_folder(tmp_path):
    script = (
        f"import tempfile; tempfile.tempdir = {str(tmp_path / 'absent')!r}; "
        "from compositor.wire.protocols import WlDrm; print(WlDrm.name)"
    )
    done = run(sys.executable, "-c", script, env=os.environ | {"XDG_RUNTIME_DIR": str(tmp_path)})
    assert done.stdout == "wl_drm\n"
    assert list(tmp_path.iterdir()) == []


def test_mesa_can_start_before_the_slow_imports():
    script = "import sys, compositor.cli.main, compositor.cli.warm_up; print(*sys.modules)"
    imported = set(run(sys.executable, "-c", script).stdout.split())
    assert not imported & {"pycparser", "pywayland.scanner", "compositor.egl.gl"}
