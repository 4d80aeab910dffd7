// Renders the components of components/widgets/native.py. React leaves their values alone.
window.symbioscope_native = {
  Control({ tag, attributes, groups, figure }) {
    const element = React.createElement;
    const ref = React.useRef(null);
    // New options or a new range can move a control's value, so it is set after every render.
    React.useLayoutEffect(() => ("data-strip" in attributes ? Strips.fill : Controls.show)(ref.current));
    React.useEffect(() => {
      if (figure) Graph.named(attributes.id).show(JSON.parse(figure));
    }, [figure, attributes.id]);
    const options = (pairs) =>
      pairs.map(([value, label]) => element("option", { value, key: value, hidden: value === "" }, label));
    const children = groups.map(([label, pairs]) =>
      label ? element("optgroup", { label, key: label }, options(pairs)) : options(pairs),
    );
    return element(tag, { ...attributes, ref, key: attributes.id }, ...children);
  },
};
