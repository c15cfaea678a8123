"""YAML that was pasted from a web page."""

import pytest

import cosim


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```yaml\nversion: 1\n```\n", ":1: holds a Markdown code fence"),
        ("version: 1\nname: a\n```\n", ":3: holds a Markdown code fence"),
        ("version: 1\nname:\xa0a\nseed: 2\n", ":2: a no-break space"),
        ("version:\xa01\n", ":1: a no-break space"),
        ("time:\n  step:\xa01 h\n", ":2: a no-break space"),
        ("a: 1\nb: {model:\xa0pv}\n", ":2: a no-break space"),
        ("time:\n\xa0\xa0step: 1 h\n", ":2: a no-break space"),
        ("name\xa0: a\n", ":1: a no-break space"),
    ],
)
def test_the_cause_is_named(text, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.Document.parse(text, "a.yml")


def test_both_may_stand_in_a_text():
    text = "a: Note:\xa0x\nb: 5\xa0kW\nc: |\n  ```\n"
    assert cosim.Document.parse(text, "a.yml").data == {
        "a": "Note:\xa0x",
        "b": "5\xa0kW",
        "c": "```\n",
    }
