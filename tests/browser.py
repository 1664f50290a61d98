"""Finding one's way in a report, in a browser."""

from playwright.sync_api import expect

LAPTOP, PHONE = {"width": 1366, "height": 660}, {"width": 360, "height": 700}
FAULTS_OF_LAYOUT = """() => {
    const root = document.documentElement, faults = [];
    if (root.scrollWidth > root.clientWidth) faults.push(`the page is ${root.scrollWidth} wide`);
    const shown = (selector) => [...document.querySelectorAll(selector)].filter(
        (one) => one.checkVisibility());
    const box = (one) => one.getBoundingClientRect();
    for (const svg of shown(".chart > svg")) {
        const frame = box(svg), texts = [...svg.querySelectorAll("text")];
        for (const [place, text] of texts.entries()) {
            const a = box(text);
            const beyond = [frame.left - a.left, a.right - frame.right, frame.top - a.top,
                a.bottom - frame.bottom];
            if (Math.max(...beyond) > 1.5) faults.push(`${text.textContent} is cut off`);
            for (const other of texts.slice(place + 1)) {
                const b = box(other);
                const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
                const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
                if (across > 1 && down > 0.3 * a.height)
                    faults.push(`${text.textContent} overlaps ${other.textContent}`);
            }
        }
    }
    for (const table of matchMedia("print").matches ? shown("table") : []) {
        if (box(table).right > box(table.closest(".panel")).right + 1)
            faults.push(`${table.closest(".panel").querySelector("h3").textContent} is too wide`);
    }
    return faults;
}"""
"""Lists what is cut off, overlaps, or sticks out of the page."""


def show(page, anchor):
    page.evaluate("anchor => { location.hash = anchor; }", anchor)
    expect(page.locator(f"#{anchor}")).to_be_visible()


def column(table, number):
    """The texts of one column, from 1, in the rows that are shown."""
    return table.locator(f"tbody tr:visible td:nth-child({number})").all_inner_texts()


def figure(text):
    return float(text.replace(",", "").split()[0])
