// The tab's key is all that the browser stores. Given `data.key`, this keeps it. Without one, it
// offers the key that the tab already holds, or "" if it holds none.

const ITEM = "dsengine-tab";
// The page may load this module more than once.
const page = (window.dsengineTab ??= { key: null, release: () => {} });

// A duplicated tab has a copy of the storage. A lock tells it that the first tab is still open,
// even while the server cannot tell. Other tabs can list locks, so the name is not the whole key.
function take(key) {
  if (page.key === key || !navigator.locks) return true;
  return new Promise((answer) => {
    const hold = (lock) => {
      answer(lock !== null);
      if (lock === null) return;
      page.release();
      page.key = key;
      return new Promise((release) => (page.release = release));
    };
    navigator.locks
      .request(`${ITEM}-${key.slice(0, 8)}`, { ifAvailable: true }, hold)
      .catch(() => answer(true)); // locks are blocked, so the server decides alone
  });
}

function letGo() {
  page.release();
  page.key = null;
}

function stored() {
  try {
    return sessionStorage.getItem(ITEM) ?? "";
  } catch {
    return "";
  }
}

function store(key) {
  try {
    sessionStorage.setItem(ITEM, key);
  } catch {
    // Storage is blocked. The dashboard works, but a reload starts afresh.
  }
}

export default function ({ data, setStateValue }) {
  window.addEventListener("pagehide", letGo);
  if (data.key) {
    store(data.key);
    take(data.key);
  } else {
    const key = stored();
    Promise.resolve(key && take(key)).then((ours) => setStateValue("offered", ours ? key : ""));
  }
}
