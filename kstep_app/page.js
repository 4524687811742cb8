// Runs once in the dashboard's own window.
(() => {
  if (window.kstepPage) return;
  window.kstepPage = true;

  // The map takes the height that is left in the window, which depends on what stands above it.
  let frame;
  const measure = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => {
      const fill = document.querySelector(".st-key-fill");
      if (!fill) return;
      const top = fill.getBoundingClientRect().top + fill.closest("[data-testid=stMain]").scrollTop;
      document.documentElement.style.setProperty("--kstep-fill", `${Math.floor(innerHeight - top)}px`);
    });
  };
  new MutationObserver(measure).observe(document.body, { childList: true, subtree: true });
  for (const type of ["resize", "transitionend"]) addEventListener(type, measure);
  measure();

  // Each press of Back undoes one thing that the visitor did. Streamlit adds an entry to the history for every change
  // of address, and one click can make several, so all but the first replace the entry instead.
  let acted = false;
  for (const type of ["pointerdown", "keydown", "change", "drop"]) addEventListener(type, () => (acted = true), true);
  addEventListener("message", ({ data }) => (acted ||= data?.type === "streamlit:setComponentValue"));
  addEventListener("popstate", () => (acted = false));

  const push = history.pushState.bind(history);
  history.pushState = (state, title, url) => {
    if (new URL(url, location).href === location.href) return;
    if (acted) push(state, title, url);
    else history.replaceState(state, title, url);
    acted = false;
  };
})();
