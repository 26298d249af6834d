// A screen on the wall has nobody to press "Try again". The page is replaced only once the server has a better one.
setInterval(async () => {
  const response = await fetch(location.href).catch(() => null);
  if (response && response.status < 500) location.reload();
}, 5000);
