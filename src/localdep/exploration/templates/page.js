// Sorting, searching and links within the page. Everything can be read without this script.
for (const page of document.querySelectorAll(".localdep-page:not([data-ready])")) {
  page.dataset.ready = "";
  const table = page.querySelector(".ld-pairs");
  const rows = [...table.tBodies[0].rows];
  const headers = [...table.tHead.rows[0].cells];
  const firstNumberColumn = 3;

  const sortBy = (column) => {
    const isNumber = column >= firstNumberColumn;
    const before = headers[column].getAttribute("aria-sort");
    const ascending = before ? before === "descending" : !isNumber;
    const keyed = rows.map((row) => {
      const text = row.cells[column].dataset.value ?? row.cells[column].textContent;
      return { row, key: isNumber ? Number(text) : text };
    });
    const compare = isNumber ? (a, b) => a - b : new Intl.Collator([], { numeric: true }).compare;
    // A pair without the value comes last in either order.
    keyed.sort(
      (a, b) => Number.isNaN(a.key) - Number.isNaN(b.key) || (ascending ? 1 : -1) * compare(a.key, b.key),
    );
    table.tBodies[0].replaceChildren(...keyed.map(({ row }) => row));
    for (const header of headers) header.removeAttribute("aria-sort");
    headers[column].setAttribute("aria-sort", ascending ? "ascending" : "descending");
  };
  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.type = "button";
    button.textContent = header.textContent;
    button.addEventListener("click", () => sortBy(column));
    header.replaceChildren(button);
  });

  const search = page.querySelector(".ld-search");
  const texts = rows.map((row) =>
    [...row.cells].slice(0, firstNumberColumn).map((cell) => cell.textContent).join(" ").toLowerCase(),
  );
  search.hidden = false;
  search.querySelector("input").addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => (row.hidden = !words.every((word) => texts[at].includes(word))));
    const shown = rows.filter((row) => !row.hidden).length;
    search.querySelector("[role=status]").textContent = `${shown} of ${rows.length} pairs`;
  });

  // A notebook treats a link's address as its own, so links are followed here instead.
  const follow = (event) => {
    const link = event.target.closest("a[href^='#']");
    const place = link && page.querySelector(link.getAttribute("href"));
    if (!place || page.id === "localdep") return;
    event.preventDefault();
    event.stopPropagation();
    place.scrollIntoView();
    place.focus({ preventScroll: true });
  };
  page.addEventListener("click", follow, true);
}
