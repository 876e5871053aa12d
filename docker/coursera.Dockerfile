# A Coursera custom grader: docker build -f docker/coursera.Dockerfile -t my-grader COURSE_DIR
ARG GRADEFLEET_IMAGE=gradefleet
FROM ${GRADEFLEET_IMAGE}
USER root
COPY . /course
# Coursera clears the image's variables, so settings go in a file.
ARG ALLOW_MISSING=""
RUN chmod -R a+rX /course \
 && install -d -m 1777 /shared \
 && printf 'minizinc = "/usr/bin/minizinc"\ncache_dir = "none"\nslots = 1\n[sandbox]\nallow_missing = [%s]\n' "$ALLOW_MISSING" >/etc/gradefleet.toml
# Coursera may choose the user, and /shared may be root's. Root only carries the files in and out, and grades as 65532.
RUN printf '%s\n' \
    'export PATH=/usr/local/bin:/usr/bin' \
    'set -- /usr/local/bin/gradefleet --config /etc/gradefleet.toml coursera /course "$@"' \
    '[ "$(id -u)" = 0 ] || exec "$@"' \
    'rm -f /shared/feedback.json' \
    'copy=$(mktemp -d)' \
    'cp -R /shared/submission "$copy"' \
    'chown -R 65532:65532 "$copy"' \
    'setpriv --reuid 65532 --regid 65532 --clear-groups --no-new-privs "$@" --shared "$copy"' \
    'cp -P "$copy/feedback.json" /shared' \
    >/etc/gradefleet-coursera.sh
ENTRYPOINT ["/bin/sh", "-e", "/etc/gradefleet-coursera.sh"]
