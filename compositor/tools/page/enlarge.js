// Pressing a picture that is inside a `button.enlarge` makes it fill the page, and shrinks it again.

document.addEventListener("click", (event) => {
  const picture = event.target.closest("button.enlarge");
  if (!picture) return;
  const wasEnlarged = picture.getAttribute("aria-pressed") === "true";
  picture.setAttribute("aria-pressed", !wasEnlarged);
  picture.scrollIntoView({ block: "nearest" });
});
