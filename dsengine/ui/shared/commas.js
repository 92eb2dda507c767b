// In an English browser a number field leaves out a typed comma, so "1,5" becomes 15 unnoticed.
if (!window.watchesCommas) {
  window.watchesCommas = true;
  const MS_SHOWN = 10000;
  let hiding = 0;
  const notice = Object.assign(document.createElement("div"), {
    className: "comma-notice",
    role: "alert",
    textContent: "Check your number. This field cannot read a comma: write 1.5 or 1500.",
  });
  const show = () => {
    document.body.append(notice);
    clearTimeout(hiding);
    hiding = setTimeout(() => notice.remove(), MS_SHOWN);
  };
  document.addEventListener("beforeinput", ({ target, data }) => {
    if (target.type === "number" && data?.includes(",") && (1.5).toLocaleString().includes(".")) show();
  });
}
