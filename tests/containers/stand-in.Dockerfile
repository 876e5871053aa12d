# Stands in for the three images of the chart's trial, with their user and with their programs on PATH.
FROM gradefleet-base:services
COPY weed /usr/local/bin/
RUN getent passwd 999 || useradd --uid 999 service
ENV PATH=/usr/lib/rabbitmq/bin:/usr/lib/postgresql/17/bin:/usr/local/bin:/usr/sbin:/usr/bin
