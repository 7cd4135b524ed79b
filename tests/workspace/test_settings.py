import pytest

import mediator
from mediator.logic.errors import Text
from mediator.workspace.settings import read_settings
from mediator.workspace.tomlfile import TomlFile
from tests.support.workspaces import shop, write


def settings(content):
    return read_settings(Text("mediator.toml", content))


@pytest.mark.parametrize(
    ("content", "start", "hint"),
    [
        ('\nbsae = "x"', "mediator.toml:2:1: there is no setting `bsae`", "did you mean `base`?"),
        ("[limits]\n  timout = 3", "mediator.toml:2:3: there is no setting `limits.timout`", "`timeout`?"),
        ("limits = { timout = 3 }", "mediator.toml:1:12: there is no setting", "`timeout`?"),
        ("[resoning]", "mediator.toml:1:2: there is no setting `resoning`", "`reasoning`?"),
        ('[reasoning]\nstrategy = "magik"', "mediator.toml:2:12: `reasoning.strategy`", "`magic`?"),
        ('reasoning.entailment = "owl"', "mediator.toml:1:24: `reasoning.entailment`", "`owl-rl`?"),
        ("[limits]\ntimeout = -1", "mediator.toml:2:11: `limits.timeout` is not valid", "greater than 0"),
        ('[limits]\nmemory = "lots"', "mediator.toml:2:10: `limits.memory`", '"4GB"'),
        ('base = "acme"', "mediator.toml:1:8: `base` is not valid", "https://example.org/acme/"),
        ('[prefixes]\ngeo = "no iri"', "mediator.toml:2:7: `prefixes.geo`", "whole IRI"),
        ("base = https://x/", "mediator.toml:1:8: this is not valid TOML", "quotes"),
        ("base = “https://x/”", "mediator.toml:1:8: this is not valid TOML", "straight quotes"),
        ('base =\xa0"x"', "mediator.toml:1:7: this is not valid TOML", "U+00A0"),
        ('base = "${MEDIATOR_NOT_SET}"', "mediator.toml:1:9: the environment variable", "MEDIATOR_NOT_SET"),
        ('base = "${oops"', "mediator.toml:1:8: `${` does not begin a variable", "${NAME}"),
    ],
)
def test_a_bad_setting_is_pointed_at(content, start, hint):
    with pytest.raises(mediator.ModelError) as caught:
        settings(content)
    assert str(caught.value).startswith(start)
    assert hint in str(caught.value)


def test_variables_and_their_defaults():
    data = {"a": ["${SET}", "${EMPTY}", "${EMPTY:-d}", "${ABSENT:-}", "${SET:-d}"], "b": {"c": "$${SET} $5"}}
    unset = []
    filled = TomlFile(Text("x", "")).expand(data, {"SET": "${v}", "EMPTY": ""}, unset)
    assert filled == {"a": ["${v}", "", "d", "", "${v}"], "b": {"c": "${SET} $5"}}
    assert not unset


def test_a_variable_can_give_a_number(monkeypatch):
    monkeypatch.setenv("ROUNDS", "12")
    assert settings('[limits]\nmax_rounds = "${ROUNDS}"').engine_limits.max_rounds == 12


@pytest.mark.parametrize(
    "content",
    [
        'kind = "sql"\nurl = "sqlite://ann:hunter2@/x.db',
        'kind = "sql"\nurl = sqlite://ann:hunter2@/x.db',
        'kind = "sql"\nurl = "sqlite://"\npasword = "hunter2"',
        'kind = "sql"\nurl = "sqlite://"\npassword: hunter2',
        'kind = "sql"\nurl = "sqlite://"\nhunter2',
        'kind = "sql"\nurl = "sqlite://ann:hunter2@${MEDIATOR_NOT_SET}/x"',
        'kind = "sql"\nurl = "sqlite://ann:${PW:-hunter2}@${MEDIATOR_NOT_SET}/x"',
        'kind = "sql"\nurl = ["hunter2"]',
        'kind = "sqll" # hunter2\nurl = "sqlite://"',
        'url = "sqlite://ann:hunter2@/x.db"',
        b'kind = "sql"\npassword = "hunter2\x81"',
        '# hunter2\nkind = "sql"',
        'kind = "sparql"\nurl = "http://127.0.0.1/"\nheadres = { Key = "hunter2" }',
    ],
)
def test_errors_in_connector_files_show_no_secret(tmp_path, content):
    with (
        mediator.connect(write(tmp_path, {"connectors/db.toml": content})) as m,
        pytest.raises(mediator.ModelError, match=r"connectors/db.toml:\d+:\d+: ") as caught,
    ):
        m.query("?- ?X:t@db.")
    assert "hunter2" not in str(caught.value)


def test_base_and_entailment_take_effect(tmp_path):
    files = {
        "mediator.toml": 'base = "urn:acme:"\n[reasoning]\nentailment = "none"\n[prefixes]\ng = "urn:g:"',
        "ontologies/pets.ol": "Cat::Animal. g#tom:Cat. felix:Animal.",
    }
    with mediator.connect(shop(tmp_path, files)) as m:
        assert list(m.query("?- ?X:Animal.")) == [(mediator.IRI("urn:acme:felix"),)]
        assert {str(x) for (x,) in m.query("?- ?X:Animal.", entailment="rdfs")} == {
            "urn:acme:felix",
            "urn:g:tom",
        }


def test_limits_take_effect(tmp_path):
    files = {
        "mediator.toml": "[limits]\nmax_rounds = 20",
        "ontologies/n.ol": "n(0). n(?Y) :- n(?X), ?Y := ?X + 1.",
    }
    with mediator.connect(write(tmp_path, files)) as m, pytest.raises(mediator.LimitError, match="20"):
        m.query("?- n(?X).")
