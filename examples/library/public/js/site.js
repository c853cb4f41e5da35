/* global document */

// After a failed submission, start at the first field that needs mending.
document.querySelector('[aria-invalid="true"]')?.focus()
