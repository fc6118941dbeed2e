FROM node:26-slim AS build
WORKDIR /app
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:26-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/bin bin
COPY --from=build /app/dist dist
RUN install -d -o node -g node -m 700 /data
USER node
VOLUME /data
# Inside a container, loopback would be out of reach. Publish the port only where it should be seen.
ENV HUSHREC_HOST=0.0.0.0
EXPOSE 8080
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:' + (Number(process.env.HUSHREC_PORT) || 8080) + '/readyz').then((response) => process.exit(response.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/app/bin/hushrec.js"]
CMD ["serve", "/data"]
