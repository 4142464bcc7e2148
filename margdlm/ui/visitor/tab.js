// The tab's token. It is kept in sessionStorage, which outlasts a reload and no other tab can read.

const KEY = "margdlm.tab";
const UNLOAD_MILLISECONDS = 2000;

function newToken() {
  const bytes = crypto.getRandomValues(new Uint8Array(32));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// A duplicated tab gets a copy of sessionStorage. The lock, held while the page lives, tells the two
// apart. The wait is for the page that a reload replaces.
function hold(token) {
  if (!navigator.locks) return true;
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(UNLOAD_MILLISECONDS);
    navigator.locks
      .request(`${KEY}.${token}`, { signal }, () => new Promise(() => resolve(true)))
      .catch(() => resolve(!signal.aborted));
  });
}

// Where the browser refuses storage, the app works, and a reload starts afresh.
function stored(action) {
  try {
    return action(sessionStorage);
  } catch {
    return null;
  }
}

async function identify() {
  const earlier = stored((storage) => storage.getItem(KEY));
  if (earlier && (await hold(earlier))) return { token: earlier, returning: true };
  const token = newToken();
  hold(token);
  stored((storage) => storage.setItem(KEY, token));
  return { token, returning: false };
}

export default function ({ data, setStateValue }) {
  if (data.leave) {
    stored((storage) => storage.removeItem(KEY));
    location.replace("./");
    return;
  }
  window.margdlmTab ??= identify();
  window.margdlmTab.then((tab) => {
    window.margdlmTab = Promise.resolve({ ...tab, returning: true });
    setStateValue("tab", tab);
  });
}
