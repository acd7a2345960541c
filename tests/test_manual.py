"""The studies that the manual shows, run as a reader would save them, and held to closed forms where there are any."""

import re

import numpy as np
import pytest
from scipy import stats
from support import ROOT, run_study, write_study

from mechrel.examples import write_example
from mechrel.study.language.yaml_reader import read_yaml
from mechrel.study.load import load
from mechrel.study.sweep import merge

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")


def blocks(page, language="yaml"):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def saved(guide, folder):
    """Writes each file that the guide asks for, and returns the last, which is the study."""
    for name, content in re.findall(r"as\s`(\S+)`:\n\n```\w+\n(.*?)```", text_of(f"guides/{guide}"), re.DOTALL):
        (folder / name).write_text(content, encoding="utf-8")
    return folder / name


def quoted_pf(page):
    return float(re.search(r"pf = ([\d.]+e-\d)", text_of(page))[1])


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    formula, meshed, sweep = blocks("tutorial")
    (tmp_path / "liner.geo").write_text(blocks("tutorial", "c")[0])
    first = run_study(tmp_path, formula)["limit_states"]["yielding"]
    assert first["pf"] == pytest.approx(quoted_pf("tutorial"), rel=0.02)
    second = run_study(tmp_path, meshed)
    assert second["limit_states"]["yielding"]["pf"] < first["pf"] and not second["warnings"]
    assert len(load(write_study(tmp_path, meshed + sweep)).studies) == 3


@pytest.mark.parametrize(("guide", "example"), [("die_from_cad", "cad"), ("casting", "casting")])
def test_a_guide_shows_the_example_that_test_examples_runs(tmp_path, guide, example):
    assert blocks(f"guides/{guide}")[0] in write_example(example, tmp_path).read_text(encoding="utf-8")


def lame_betas(interference):
    """The insert's margin is linear in its normal variables, and the ring's nearly so."""
    insert, ring = (725 / 525 - 0.22) / 600e3, (4850 / 3600 + 0.3) / 210e3
    grip = np.array([1 / 25, 200 / 525 / 600e3]) / (insert + ring)  # for a unit of interference, and of pressure
    hoop, von_mises = [0, 725 / 525] - 1250 / 525 * grip, np.sqrt((4850 / 3600) ** 2 + 4850 / 3600 + 1) * grip
    return [
        (strength - stress @ [interference, 1100]) / np.linalg.norm([scatter, *stress * [0.005, 70]])
        for stress, strength, scatter in ((hoop, 800, 80), (von_mises, 1300, 65))
    ]


@pytest.mark.slow
def test_the_shrink_fit(tmp_path):
    summary = run_study(tmp_path, saved("shrink_fit", tmp_path))
    assert [each["beta"] for each in summary["limit_states"].values()] == pytest.approx(lame_betas(0.09), abs=0.02)
    assert summary["systems"]["tool"]["pf"] == pytest.approx(quoted_pf("guides/shrink_fit"), rel=0.03)
    assert summary["systems"]["tool"]["target"]["verdict"] == "missed" and stats.norm.sf(lame_betas(0.1)).sum() < 1e-3


@pytest.mark.slow
def test_the_ceramic_rod(tmp_path):
    answer = run_study(tmp_path, saved("ceramic", tmp_path))["weakest_link"]["breaks"]
    modulus, _, scale = stats.weibull_min.fit(np.loadtxt(tmp_path / "bars.csv", skiprows=1), floc=0)
    bar = 4 * 3 / (2 * (modulus + 1)) * (20 + 20 / (modulus + 1))
    pull = stats.lognorm(np.sqrt(np.log1p(0.05**2)), scale=250 / np.hypot(1, 0.05))
    exact = pull.expect(lambda stress: -np.expm1(-np.pi * 36 * 60 / bar * (stress / scale) ** modulus))
    assert answer["pf"] == pytest.approx(exact, rel=0.02) and answer["largest_error"] == "fit bars"
    assert exact == pytest.approx(quoted_pf("guides/ceramic"), rel=0.1)


@pytest.mark.slow
def test_the_own_solver(tmp_path):
    answer = run_study(tmp_path, saved("own_solver", tmp_path))["limit_states"]["too_soft"]
    exact = stats.norm.sf(np.log(7 * 210e3 * 20 * 30**3 / 4e3 / 500**3) / np.linalg.norm([0.15, 0.03, 3 * 0.02]))
    assert (answer["pf"], quoted_pf("guides/own_solver")) == pytest.approx((exact, exact), rel=0.02)


@pytest.mark.slow
def test_the_drawn_cup(tmp_path):
    """One stroke at the medians of the inputs, since all of them take half a minute."""
    study = read_yaml(saved("drawn_cup", tmp_path))[0]
    single = dict.fromkeys(("variables", "limit_states", "distributions", "design"))
    nominal = run_study(tmp_path, merge(study, single | {"constants": {"friction": 0.12, "holder": 20e3}}))["nominal"]
    quoted = float(re.search(r"thins by (\S+) %", text_of("guides/drawn_cup"))[1])
    assert 100 * nominal["thinning"] == pytest.approx(quoted, abs=0.1)
    # The wall must carry the force, so it lies below the tensile strength times the wall's section.
    assert 0.5 < nominal["punch_force"] / (530 * (0.22 / np.e) ** 0.22 * np.pi * 51) < 1.1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_page_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], name
