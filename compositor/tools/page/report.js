// Fills the page.

function showSummary() {
  const { header, totals } = data;
  const counts = [
    count(totals.connect, "client"),
    count(totals.create, "buffer"),
    count(totals.commit, "commit"),
    count(totals.frame, "frame"),
  ];
  byId("summary").textContent =
    `${list(counts)} in ${(data.end / 1000).toFixed(2)} s, on ${header.renderer}.`;
}

// Of the buffers that have a picture, the one that carried the most pixels. YUV has more to show.
function bufferToShowFirst() {
  const pictured = data.buffers.filter((buffer) => bestMoment(buffer)?.picture);
  const yuv = pictured.filter((buffer) => formatOf(buffer)?.isYuv);
  const candidates = [yuv, pictured, data.buffers].find((buffers) => buffers.length);
  const weight = (buffer) => buffer.width * buffer.height * buffer.commits;
  return candidates.reduce((best, buffer) => (weight(buffer) >= weight(best) ? buffer : best));
}

showSummary();
showSurfaces();
showProblems();
if (data.buffers.length) {
  showTimeline();
  showBuffer(bufferToShowFirst());
} else {
  byId("timeline-note").textContent = "No client made a buffer.";
}
