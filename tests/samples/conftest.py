import pytest

from exactquant.samples import cut_search, row_minima


@pytest.fixture(params=["as it is", "as for large data"])
def each_search(request):
    """Small columns go straight to exact arithmetic. The second setting sends them the way that large ones go."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param != "as it is":
            patch.setattr(cut_search, "_FEW_CUTS", 0)
            patch.setattr(cut_search, "_FIRST_RESOLUTION", 1)
            patch.setattr(cut_search, "_RESOLUTION_PER_GROUP", 0)
            patch.setattr(row_minima, "_AT_ONCE", -(10**9))
            patch.setattr(row_minima, "_AT_ONCE_EXACTLY", -(10**9))
        yield
