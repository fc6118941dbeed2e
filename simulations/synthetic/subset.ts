import { allocateHistories, type Dataset, daysOfUser, type Histories, packTimeline } from '@hushrec/data';
import { publicUniform, topPositions } from '@hushrec/shared/math';

/** A random `count` of the users, with the whole catalogue. With one seed, a smaller subset lies inside a larger
 * one, and `skip` leaves out the subset of that size. */
export function subsetOfUsers(dataset: Dataset, count: number, seed: number, skip = 0): Dataset {
  const uniform = publicUniform(`${seed} subset`);
  const users = Uint32Array.from(
    topPositions(
      dataset.userIds.map(() => uniform()),
      skip + count,
    ).slice(skip),
  ).sort();
  const pick = ({ starts, items, values }: Histories): Histories => {
    const picked = allocateHistories(users.map((user) => starts[user + 1] - starts[user]));
    users.forEach((user, i) => {
      picked.items.set(items.subarray(starts[user], starts[user + 1]), picked.starts[i]);
      picked.values.set(values.subarray(starts[user], starts[user + 1]), picked.starts[i]);
    });
    return picked;
  };
  const test = pick(dataset.test);
  const userIds = Array.from(users, (user) => dataset.userIds[user]);
  const { timeline, feedback } = dataset;
  return {
    ...dataset,
    ...(timeline &&
      packTimeline(
        Array.from(users, (user) => daysOfUser(timeline, user)),
        feedback,
        timeline,
      )),
    userIds,
    train: pick(dataset.train),
    test,
    testOrder: new Uint32Array(test.items.length).map((_, i) => i),
  };
}
