// Hands the frames to slider.js, and asks the server for more until all are ready.

const MS_TO_ASK_AGAIN = 5000; // a run of the whole page can swallow a request

const shared = (window.dsengineLimit ??= {});

export default function ({ data, setTriggerValue }) {
  shared.ahead = data;
  shared.slider?.take();
  clearInterval(shared.asking);
  if (data.frames.some((frame) => !frame.ready)) {
    const ask = () => {
      const gamma = shared.slider?.stop.gamma;
      setTriggerValue("more", { thumb: data.frames.findIndex((frame) => frame.gamma === gamma) });
    };
    ask();
    shared.asking = setInterval(ask, MS_TO_ASK_AGAIN);
  }
  return () => {
    clearInterval(shared.asking);
    shared.ahead = null;
  };
}
