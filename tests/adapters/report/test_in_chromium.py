import pytest

from tests.adapters.report import runs

MAPS = ["map-uncurtailed", "map-actual"]
CHARTS = {
    "windy": [*MAPS, "loading", "heat-map", "power", "fans", "deciles", "probability", "voltage"],
    "calm": [*MAPS, "loading", "heat-map", "power", "fans"],
    "collapsing": [*MAPS, "loading", "heat-map"],
}
DRAWN = """figures => figures
    .filter(figure => [...figure.querySelectorAll(".js-line, .hm image")].some(mark => mark.getBBox().width > 20))
    .map(figure => figure.id)"""
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll(".plot")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).length"""


def opened(visit, run, **options):
    seen = visit((run.path / "report.html").as_uri(), offline=True, **options)
    seen.page.wait_for_selector("body[data-drawn]")
    return seen


def hover_texts(page, figure):
    """What appears at each marker of a chart."""
    return page.eval_on_selector(
        f"#{figure} .plot",
        """async plot => {
            const texts = [];
            for (const [curveNumber, trace] of plot.data.entries()) {
                for (const pointNumber of (trace.text ?? []).keys()) {
                    Plotly.Fx.hover(plot, [{curveNumber, pointNumber}]);
                    await new Promise(resolve => setTimeout(resolve, 60));  // Plotly hovers once in 50 ms
                    texts.push(plot.querySelector(".hoverlayer").textContent);
                }
            }
            return texts;
        }""",
    )


@pytest.mark.parametrize("name", CHARTS)
def test_every_chart_draws_offline_without_a_request_or_an_error(visit, request, name):
    run = request.getfixturevalue(name)
    seen = opened(visit, run)
    assert seen.page.eval_on_selector_all("figure", DRAWN) == CHARTS[name]
    assert [url for url in seen.requests if not url.startswith(("data:", "blob:"))] == [seen.page.url]
    assert seen.problems == []
    assert not {"nan", "NaN", "inf", "undefined", "NaT"} & set(seen.page.inner_text("body").split())


def test_names_stay_text_in_tables_labels_and_hover_text(visit, windy):
    seen = opened(visit, windy)
    page = seen.page
    hovered = hover_texts(page, "map-actual")
    for name in (runs.LINE, runs.TWIN, runs.SPUR, runs.PLANT, runs.BUS):
        assert name in page.inner_text("main")
        assert any(name in text for text in hovered), hovered
    assert runs.LINE in page.locator("#heat-map .ytick").all_text_contents()
    page.locator("#heat-map .nsewdrag").hover(position={"x": 100, "y": 5}, force=True)
    page.locator("#heat-map .hovertext", has_text=runs.LINE).wait_for()
    assert page.locator("main img, main b, svg a").count() == 0
    assert seen.problems == []


def test_choosing_a_plant_and_a_lead_redraws_the_fan(visit, windy):
    page = opened(visit, windy, timezone_id="Asia/Seoul").page
    page.get_by_label("Plant").select_option(index=1)
    page.get_by_label("Lead").select_option(index=2)
    median = page.eval_on_selector("#fans .plot", "plot => plot.data.find(trace => trace.name === 'Median').y")
    forecasts = windy.table("forecasts").query("name == 'Cape wind'")
    assert median[:12] == [None] * 12
    assert median[12] == pytest.approx(forecasts["q50_mw"].iloc[2], abs=0.001)
    page.locator("#fans .nsewdrag").hover(position={"x": 1, "y": 50}, force=True)
    page.locator("#fans .hoverlayer .legend", has_text="29 Oct 2016, 00:00").wait_for()  # not the reader's zone


def test_the_page_fits_a_phone_and_paper(visit, windy):
    page = opened(visit, windy, viewport={"width": 360, "height": 740}).page
    assert page.evaluate(TOO_WIDE) == 0
    page.set_viewport_size({"width": 1300, "height": 900})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#loading .main-svg").first.bounding_box()["width"] == 680
    assert page.evaluate(TOO_WIDE) == 0
