# A Coursera custom grader: docker build -f docker/coursera.Dockerfile -t my-grader COURSE_DIR
ARG GRADEFLEET_IMAGE=gradefleet
FROM ${GRADEFLEET_IMAGE}
USER root
COPY . /course
# Coursera chooses the user. It also clears the image's variables, so settings go in a file.
ARG ALLOW_MISSING=""
RUN chmod -R a+rX /course \
 && printf 'minizinc = "/usr/bin/minizinc"\ncache_dir = "none"\nslots = 1\n[sandbox]\nallow_missing = [%s]\n' "$ALLOW_MISSING" >/etc/gradefleet.toml
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/gradefleet", "--config", "/etc/gradefleet.toml", "coursera", "/course"]
