// For each surface, how many of its commits were shown, and how many were discarded.

function showSurfaces() {
  if (!data.surfaces.length) return; // An older trace does not say.
  const rows = data.surfaces.map(({ client, surface, format, shown, discarded }) => [
    client,
    `wl_surface@${surface}`,
    format ?? "unknown",
    shown,
    discarded,
  ]);
  const { shown = 0, discarded = 0 } = data.totals;
  replaceChildren(
    byId("surfaces"),
    html(
      "details",
      discarded ? { open: "" } : {},
      html("summary", {}, `${count(shown, "commit")} shown, ${discarded} discarded`),
      note(
        "A commit is discarded if its buffer is replaced before any frame has shown it. ",
        "That is allowed, but a player has then lost a picture.",
      ),
      table(["client", "surface", "format", "shown", "discarded"], rows),
    ),
  );
}
