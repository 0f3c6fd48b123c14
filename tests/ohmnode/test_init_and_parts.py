import pytest
from commands import answer, ohmnode, refusal

from ohmnode.sim.scenario.loading import load

pytestmark = pytest.mark.slow


def test_init_lists_the_examples_and_writes_nothing(tmp_path):
    names = [example["name"] for example in answer("init", cwd=tmp_path)["examples"]]
    assert names == ["beacon", "coin", "lora", "paper", "repeater", "soil", "solar", "supercap"]
    assert "supercap  A LoRa node" in ohmnode("init", cwd=tmp_path).stdout
    assert not list(tmp_path.iterdir())


def test_init_writes_a_file_that_loads(tmp_path):
    assert answer("init", "paper", "-o", "mine.toml", cwd=tmp_path) == {
        "example": "paper",
        "file": "mine.toml",
    }
    assert load(tmp_path / "mine.toml").plant == load("paper").plant
    assert "ohmnode run mine.toml" in (tmp_path / "mine.toml").read_text(encoding="utf-8")


def test_init_replaces_a_file_only_when_told_to(tmp_path):
    (tmp_path / "paper.toml").write_text("mine")
    assert "--force" in refusal("init", "paper", cwd=tmp_path)
    assert (tmp_path / "paper.toml").read_text() == "mine"
    assert ohmnode("init", "paper", "--force", cwd=tmp_path).returncode == 0
    assert load(tmp_path / "paper.toml").frames == 5


def test_parts_says_how_well_each_figure_is_known():
    (part,) = answer("parts", "PB-5R0V105")["parts"]
    assert (part["settings"]["battery.leakage"], part["trust"]["battery.cutoff"]) == ("12 uA", "assumed")
    listing = ohmnode("parts").stdout
    assert all(text in listing for text in ("sx1262", "esp32", "cutoff 2 V?", "Source: Varta"))
    assert all(
        text in listing for text in ("Chargers: use one with charger.part", "efficiency 71 % at 10 uW, 83")
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["init", "lroa"], "soil, solar and supercap"),
        (["init", "lora", "-o", "absent/node.toml"], "cannot write"),
        (["parts", "sx9"], "sx1262"),
        (["run", "absent.toml"], "absent.toml: there is no such file"),
        (["run", "paper", "--set", "battery.capacity=100 mA"], "is a current"),
        (["run", "paper", "--set", "battery.capacty=1 J"], "battery.capacity?"),
        (["run", "paper", "--set", "battery.capacity=-1 J"], "is negative"),
        (["run", "paper", "--set", "frame.max_rho=nan"], "NaN"),
        (["run", "solar", "--set", "harvest.trace=empty.csv"], "is empty"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, cause, tmp_path):
    (tmp_path / "empty.csv").touch()
    (line,) = refusal(*arguments, cwd=tmp_path).splitlines()
    assert cause in line
