"""Conformance checks for any model, the same ones that `cosim plugin check` runs.

A plugin's tests call them like this:

    def test_my_model_conforms():
        cosim.testing.check_model("my_model")
"""

from cosim.testing.checks import check_model, findings

__all__ = ["check_model", "findings"]
