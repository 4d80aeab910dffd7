// On a site with no server, what Dash's renderer asks for at its start is in the page.
(() => {
  const replies = JSON.parse(document.getElementById("dash-replies")?.textContent ?? "null");
  if (!replies) return;
  const fromHost = window.fetch.bind(window);
  window.fetch = async (address, options) => {
    const name = String(address).replace("./", "");
    if (!Object.hasOwn(replies, name)) return fromHost(address, options);
    return new Response(JSON.stringify(replies[name]), { headers: { "Content-Type": "application/json" } });
  };
})();
