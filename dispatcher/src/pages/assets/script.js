// The pages work without this. It shows local times, and brings in what a page waits for.
"use strict";

function showLocalTimes() {
  const form = new Intl.DateTimeFormat(undefined, {
    year: "numeric", month: "short", day: "numeric", hour: "numeric", minute: "2-digit", timeZoneName: "short",
  });
  for (const time of document.querySelectorAll("time")) time.textContent = form.format(new Date(time.dateTime));
  const day = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });
  for (const label of document.querySelectorAll("[data-date]")) label.textContent = day.format(new Date(label.dataset.date));
  for (const zone of document.querySelectorAll("[data-zone]")) zone.textContent = form.resolvedOptions().timeZone;
}

async function renewWhileWaiting(main) {
  const address = new URL(location);
  address.searchParams.set("wait", "25");
  while (main.hasAttribute("data-waiting")) {
    const started = Date.now();
    try {
      const reply = await fetch(address);
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main");
      if (fresh && reply.status < 500) {
        main.toggleAttribute("data-waiting", fresh.hasAttribute("data-waiting"));
        main.replaceChildren(...fresh.childNodes);
        showLocalTimes();
      }
    } catch {
      // The server is away for a moment.
    }
    await new Promise((resume) => setTimeout(resume, 2000 - (Date.now() - started)));
  }
}

// Only the browser knows the zone's offset on the day that is chosen.
for (const input of document.querySelectorAll("input[type=datetime-local]")) {
  input.form.addEventListener("formdata", (event) => {
    if (input.value) event.formData.set("moment", new Date(input.value).toISOString());
  });
}

// The last steps of LTI's Deep Linking and Dynamic Registration.
document.querySelector("form[data-submit-at-once]")?.submit();
if (document.querySelector("[data-registration-done]")) (opener ?? parent).postMessage({ subject: "org.imsglobal.lti.close" }, "*");

showLocalTimes();
renewWhileWaiting(document.querySelector("main"));
