"""The finished Chaos sheet, which the tour of every tool does not wait for."""


def test_the_finished_sheet_has_its_plots_and_no_faults(page):
    page.open("model=ricker&preset=5&tab=chaos")
    page.wait_for("#lyapunov-card")
    assert "This run is chaotic" in page.text("#tool")
    assert page.audit("faults") == []
