"""buf accepts the contract, and would refuse a change that breaks clients already built."""

import shutil

import pytest

from tests.clients.tools import ROOT, require, run

LINT = "buf lint"
BREAKING = "buf breaking --against protos/released.binpb"


@pytest.mark.parametrize(
    ("command", "old", "new", "complaint"),
    [
        (LINT, "  // How much trades.\n", "", "non-empty comment"),
        (BREAKING, "sint64 price = 3", "int64 price = 3", "changed type"),
        (BREAKING, "Rules rules = 4", "Rules rules = 14", "was deleted"),
    ],
)
def test_the_contract_passes_and_a_bad_change_fails(tmp_path, command, old, new, complaint):
    require("buf")
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    shutil.copytree(ROOT / "protos", tmp_path / "protos")
    passed = run(command, tmp_path)
    assert passed.returncode == 0, passed.stdout + passed.stderr
    proto = tmp_path / "protos/callcross/v1/auction.proto"
    proto.write_text(proto.read_text().replace(old, new))
    failed = run(command, tmp_path)
    assert failed.returncode != 0
    assert complaint in failed.stdout
