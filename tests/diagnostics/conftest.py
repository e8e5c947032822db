import pytest

from hepblue.diagnostics import again


@pytest.fixture(params=["from the standard BLUE", "from the nominal result"])
def either_way(request, monkeypatch):
    """Small inputs, solved again as they are and as large ones would be."""
    if "nominal" in request.param:
        monkeypatch.setattr(again, "LARGE", 0)
