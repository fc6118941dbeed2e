export { doctor } from './doctor/doctor.js';
export { listen } from './http/listen.js';
export { serve } from './serve.js';
export { remoteHelper } from './split/channel.js';
export { listenAsHelper } from './split/serve-helper.js';
