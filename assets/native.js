// Renders the components of components/native.py. React leaves their values alone.
window.symbioscope_native = {
  Control({ tag, attributes, groups }) {
    const element = React.createElement;
    const ref = React.useRef(null);
    // New options or a new range can move a control's value, so it is set after every render.
    React.useLayoutEffect(() => Controls.show(ref.current));
    const options = (pairs) =>
      pairs.map(([value, label]) => element("option", { value, key: value, hidden: value === "" }, label));
    const children = groups.map(([label, pairs]) =>
      label ? element("optgroup", { label, key: label }, options(pairs)) : options(pairs),
    );
    return element(tag, { ...attributes, ref }, ...children);
  },
};
