import { byId } from "./dom.ts";

/** Follows the system's light or dark, until the user picks the other. */
export function setUpTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const toggle = byId("theme");
  const apply = (): void => {
    const theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
    document.documentElement.dataset.theme = theme;
    toggle.textContent = theme === "dark" ? "Light" : "Dark";
    for (const plot of document.querySelectorAll(".plot")) plot.dispatchEvent(new Event("themechange"));
  };
  toggle.addEventListener("click", () => {
    const wantsDark = document.documentElement.dataset.theme !== "dark";
    if (wantsDark === system.matches) localStorage.removeItem("theme");
    else localStorage.setItem("theme", wantsDark ? "dark" : "light");
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
