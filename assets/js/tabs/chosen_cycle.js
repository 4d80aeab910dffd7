// The cycle that was chosen on the diagram: over the phase plane, and in place of the eigenvalues.
const ChosenCycle = {
  shown: "null", // as JSON
  parts: {}, // of the first screen, that it replaces

  show(cycle = null) {
    const text = JSON.stringify(cycle);
    document.body.classList.remove("stale-cycle");
    if (text === ChosenCycle.shown) return;
    const { plots, parts } = Page.picture;
    Object.assign(ChosenCycle, { shown: text, parts: cycle ? { "eigenvalues-title": cycle.title, "trace-switch": [] } : {} });
    Page.showParts({ "eigenvalues-title": parts["eigenvalues-title"], "trace-switch": parts["trace-switch"], ...ChosenCycle.parts });
    Graph.named("phase-plane").setOverlay("cycle", cycle?.overlay);
    Graph.named("eigenvalues").show(cycle?.figure ?? plots.eigenvalues);
  },

  // Frames paint the equilibrium's eigenvalues.
  dim() {
    if (ChosenCycle.shown === "null") return;
    document.body.classList.add("stale-cycle");
    Page.showParts({ "eigenvalues-title": Page.picture.parts["eigenvalues-title"] });
    ChosenCycle.shown = "";
  },

  // Called before another picture is drawn.
  forget() {
    Object.assign(ChosenCycle, { shown: "null", parts: {} });
    Graph.named("phase-plane").overlays.cycle = null;
  },
};
