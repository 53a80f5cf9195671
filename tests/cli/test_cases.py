"""The awkward inputs beside the checkout, each with its right answer."""

import tomllib

import pytest

from tests.shared import shared_file


def holds(cli, case):
    file = shared_file(f"cases/{case['file']}")
    ends = "--source", case["source"], "--target", case["target"]
    done = cli("path --json", file, *ends, *case.get("args", []))
    if done.status:
        message = done.error.replace(str(file), "").lower()
        return any(word in message for word in case.get("error", case.get("or_error", []))) and not done.out
    return (
        "error" not in case
        and done.json["bottleneck"] == pytest.approx(case["bottleneck"], rel=1e-4, abs=1e-7)
        and done.json["nodes"] == case.get("nodes", done.json["nodes"])
    )


def test_each_awkward_input_gives_its_answer_or_names_the_doubt(cli):
    # One test for all, so that the same tests are collected with and without the folder.
    cases = tomllib.loads(shared_file("cases/answers.toml").read_text("utf-8"))["case"]
    assert cases
    assert [case["file"] for case in cases if not holds(cli, case)] == []


def log_holds(cli, case):
    done = cli("", *case["command"])
    said = done.err.replace(case["file"], "").lower()
    if done.status:
        return any(word in said for word in case.get("error", case.get("or_error", [])))
    if any(word in said for word in case.get("or_warning", [])):
        return True
    return "expect" in case and {key: done.json.get(key) for key in case["expect"]} == case["expect"]


def test_each_awkward_log_gives_its_answer_or_names_the_doubt(cli, monkeypatch):
    answers = shared_file("logs/answers.toml")
    monkeypatch.setattr("torchminimax.cli.advise._write", lambda *_: [])
    monkeypatch.chdir(answers.parent)
    cases = tomllib.loads(answers.read_text("utf-8"))["case"]
    assert cases
    assert [case["file"] for case in cases if not log_holds(cli, case)] == []
